"""The paper's figures and tables, from a folder of results, as one HTML page and image files."""
