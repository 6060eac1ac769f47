"""The sharp part: what a mesh was before some of its edges were rounded or chamfered."""
