extern int next (int);
extern void fail (void) __attribute__ ((noreturn));

int
count (int n)
{
  int steps = 0;
  while (n != 1)
    n = next (n), steps++;
  return steps;
}

void
check (int ok)
{
  if (!ok)
    fail ();
}
