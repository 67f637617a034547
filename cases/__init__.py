"""The bundled cases. Each is a script to copy and edit, and `emtlab cases` lists them."""
