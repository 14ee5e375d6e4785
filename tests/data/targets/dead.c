// Without GCC's own optimisers, the call and the load are left, and nothing uses them.
__attribute__((pure)) int check(int);
int call(int x) { int unused = check(x); return 0; }
int load(int *p) { int unused = *p; return 0; }
