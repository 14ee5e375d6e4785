/* small.c after an edit: `count` does more, `check` is gone and `twice` is new.  */
extern int next (int);

int
twice (int n)
{
  return next (next (n));
}

int
count (int n)
{
  int steps = 0;
  next (7);
  while (n != 1)
    n = next (n), steps += 2;
  return steps;
}
