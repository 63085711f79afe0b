"""What a reader says about a table, as one text."""


def notes_of(table):
    return " ".join(note.text for note in table.notes)


def warnings_of(table):
    return " ".join(note.text for note in table.notes if note.warning)
