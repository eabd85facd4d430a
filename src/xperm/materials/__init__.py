"""Materials and their models. Each material is a folder, with its declaration and a file for each paper."""
