#include "rig.h"
#include <stdlib.h>

enum { STREAM_REQUEST = 1997 };

int this_node(void)
{
  return GET_ROOT()->ProcRoot->MyProcID;
}

int node_count(void)
{
  return GET_ROOT()->ProcRoot->nProcs;
}

void require(bool condition, const char *message)
{
  if (condition) return;
  fprintf(stderr, "node %d: %s\n", this_node(), message);
  AbortServer(2);
}

double number(const char *word)
{
  char *end;
  double x = strtod(word, &end);
  require(end != word && !*end, "an argument is not a number");
  return x;
}

static void must(int error)
{
  require(error >= 0, VF_strerror(error));
}

VotingFarm_t *whole_farm(double (*distance)(void *, void *))
{
  VotingFarm_t *vf = VF_open(1, distance);
  must(VF_error);
  for (int node = 0; node < node_count(); node++) must(VF_add(vf, node, 1));
  must(VF_run(vf));
  return vf;
}

VF_result_t vote_on(VotingFarm_t *vf, const void *input, size_t size)
{
  VF_result_t result;
  must(VF_round(vf, input, size, &result));
  return result;
}

void await_round(int round, unsigned period)
{
  TimeWait((unsigned)round * period);
}

uint64_t common_stream(void)
{
  uint64_t stream = EPX_Random();
  for (int node = 1; node < node_count(); node++) {
    if (this_node() != 0 && this_node() != node) continue;
    LinkCB_t *link = ConnectLink(this_node() ? 0 : node, STREAM_REQUEST, NULL);
    int size = this_node() ? RecvLink(link, &stream, sizeof stream)
                           : SendLink(link, &stream, sizeof stream);
    require(size == sizeof stream, "the nodes could not share a random stream");
    BreakLink(link);
  }
  return stream;
}

/* The generator is the simulator's own. */
double uniform(uint64_t *stream)
{
  uint64_t z = *stream += 0x9e3779b97f4a7c15U;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
  return (double)((z ^ (z >> 31)) >> 11) * 0x1p-53;
}

int below(uint64_t *stream, int n)
{
  return (int)(uniform(stream) * n);
}

int true_value(int round)
{
  uint64_t stream = (uint64_t)round;
  return 1000 + below(&stream, 9000);
}

const char *set_name(uint64_t set)
{
  static char text[3 * 64 + 1];
  size_t used = 0;
  for (int k = 0; k < 64; k++)
    if (set >> k & 1) used += (size_t)snprintf(text + used, sizeof text - used, ",%d", k);
  return used ? text + 1 : "none";
}
