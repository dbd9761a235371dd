"""The pages, and what their forms do. Each file gives its `ROUTES`."""
