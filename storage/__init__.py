"""All that is read or stored: the project file, input files, forums and the store."""
