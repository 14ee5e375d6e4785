// Windows passes `a` and `b` where System V passes `d` and `c`.
int pick(int a, int b, int c, int d) { return a - b; }
