/* Debian lacks this one header of glibc's for the ABI. It would list unimplemented functions. */
