"""From a file as it was received to a table of events.

    bytes     unwraps archives and e-mails, and decodes text
    values    reads cells as dates, numbers and labels, when a later stage asks
    grid      splits each format into a `Table` of text cells, and finds its header
    presets   recognises the layouts of particular agencies
    layout    unfolds cross-tables, and decides what each column holds
    events    reads the rows, sets bad ones aside, and adds those that do not overlap
    places    reads boundaries and coordinates, and matches labels to them
A stage imports only the earlier ones and the files here; `inspection.py` is above them all. Each
tells the user what it did through `FileNotes`. Start at `read_source`, in `events/source.py`.
"""
