"""Getting at the content of a file safely, and reporting what is wrong with it."""
