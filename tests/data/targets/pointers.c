int *next(int **p) { return *p + 1; }
