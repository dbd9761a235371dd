const texts = document.body.dataset;
const held = new Set(texts.uploads.split(" ").filter(Boolean));

// The app deletes an upload that no open page has spoken for.
setInterval(() => {
  const body = new URLSearchParams([...held].map((id) => ["upload", id]));
  if (held.size) fetch("/files/keep", { method: "POST", body }).catch(() => {});
}, 45_000);

// Not fetch, which cannot tell how much has gone.
function send(file, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", `/files?${new URLSearchParams({ name: file.name })}`);
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / (event.total || 1));
    request.onloadend = () =>
      request.status === 200
        ? resolve(request.response.id)
        : reject(new Error(request.response?.error ?? texts.unreachable));
    request.send(file);
  });
}

function takeFiles(holder) {
  const [input, bar, state] = ["input", "progress", ".upload-state"].map((each) => holder.querySelector(each));
  const form = holder.closest("form");
  const buttons = [...(form?.querySelectorAll("button") ?? [])];
  let isBusy = false;

  async function take(chosen) {
    const files = [...chosen].slice(0, input.multiple ? undefined : 1);
    if (isBusy || !files.length) return;
    isBusy = true;
    buttons.forEach((button) => (button.disabled = true));
    holder.querySelectorAll("[type=hidden]").forEach((field) => field.remove());
    state.classList.remove("failed");
    bar.hidden = false;
    try {
      for (const [done, file] of files.entries()) {
        state.textContent = `${texts.sending} ${file.name}`;
        const id = await send(file, (share) => (bar.value = (done + share) / files.length));
        held.add(id);
        if (!form) return location.assign(`/files/${id}`);
        const field = { type: "hidden", name: holder.dataset.upload, value: id };
        holder.append(Object.assign(document.createElement("input"), field));
      }
      state.textContent = files.map((file) => file.name).join(", ");
      input.required = false;
      if ("submits" in form.dataset) form.submit();
    } catch (error) {
      state.textContent = error.message;
      state.classList.add("failed");
    } finally {
      isBusy = false;
      bar.hidden = true;
      input.value = "";
      buttons.forEach((button) => (button.disabled = false));
    }
  }

  input.addEventListener("change", () => take(input.files));
  if (!("drop" in holder.dataset)) return;
  // Anywhere on the page: a near miss would have the browser open the file instead.
  addEventListener("dragover", (event) => {
    event.preventDefault();
    holder.classList.add("over");
  });
  addEventListener("dragleave", () => holder.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    holder.classList.remove("over");
    holder.scrollIntoView({ block: "nearest" });
    take(event.dataTransfer.files);
  });
}

async function follow(card) {
  const [step, bar, seconds, notes] = [".step", "progress", "[data-seconds]", "[data-notes]"].map((each) =>
    card.querySelector(each),
  );
  for (;;) {
    let pause = 250;
    try {
      const answer = await fetch(card.dataset.job);
      const job = answer.ok ? await answer.json() : {};
      if (!job.active) return location.replace(location.pathname + location.search);
      if (step.textContent !== job.step) step.textContent = job.step;
      job.share === null ? bar.removeAttribute("value") : (bar.value = job.share);
      seconds.textContent = job.seconds;
      for (const textContent of job.notes.slice(notes.children.length)) {
        notes.append(Object.assign(document.createElement("li"), { textContent }));
      }
    } catch {
      step.textContent = texts.unreachable;
      pause = 3000;
    }
    await new Promise((resume) => setTimeout(resume, pause));
  }
}

function fitToContent(frame) {
  const fit = () => {
    const page = frame.contentDocument?.body;
    if (page) new ResizeObserver(() => (frame.style.height = `${page.offsetHeight + 4}px`)).observe(page);
  };
  frame.addEventListener("load", fit);
  fit();
}

function copyOnClick(button) {
  button.addEventListener("click", async () => {
    const source = document.getElementById(button.dataset.copy);
    getSelection().selectAllChildren(source); // so Ctrl-C serves where the clipboard is refused
    await navigator.clipboard.writeText(source.textContent);
    button.nextElementSibling.textContent = button.dataset.copied;
  });
}

document.querySelectorAll("[data-upload]").forEach(takeFiles);
document.querySelectorAll("[data-job]").forEach(follow);
document.querySelectorAll("iframe").forEach(fitToContent);
document.querySelectorAll("[data-copy]").forEach(copyOnClick);
document.querySelector("[data-back]")?.addEventListener("click", () => history.back());
