def section(entry):
    return {"title": f"Clean time in {entry.name}"}
