/* Link every two nodes, and time one exchange of random values. */
#include "lab.h"

int main(void)
{
  int me = this_node(), n = node_count(), value[VF_MAX_NTS] = {0};
  LinkCB_t *link[VF_MAX_NTS] = {NULL};
  require(n <= VF_MAX_NTS, "this lab takes at most 16 nodes");
  for (int k = 0; k < n; k++)
    if (k != me) require((link[k] = ConnectLink(k, 1, NULL)) != NULL, "cannot make a link");
  int mine = value[me] = 1000 + (int)(EPX_Random() % 9000);
  await_round(1, PERIOD);
  unsigned began = TimeNow();
  exchange(me, n, link, value);
  printf("node %d had %d; after %u ms it has", me, mine, (TimeNow() - began) / MILLISECOND);
  for (int k = 0; k < n; k++) printf(" %d", value[k]);
  printf("\n");
  return 0;
}
