"""All that is read or kept: the project file, input files, forums and the store."""
