"""All that lives on one mesh: the fields, the energy and the physics that add to it."""
