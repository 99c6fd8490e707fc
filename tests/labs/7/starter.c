/* Lab 7: a two-faced node. One exchange and a median, much as in a farm. */
#include "lab.h"

int decide(int reading)
{
  int n = node_count(), value[VF_MAX_NTS] = {0};
  Message mine = {{reading}}, heard[VF_MAX_NTS];
  exchange(&mine, heard);
  for (int k = 0; k < n; k++) value[k] = heard[k].value[0];
  /* (a) Tell the others what you heard, and (b) settle what each node said. */
  return median(value, n);
}
