/* Runs rounds, and prints what each node saw of each for a .t file to judge:

       node 0 round 1 began 0 ended 6000 vote 100 dissented 0 absent 0

   The right input of round r is 100 r; a failed vote is shown as 0.  Arguments
   are NAME=VALUE, and times are in milliseconds:

       rounds=1 timeout=120000
       period=0      round r begins no sooner than r - 1 periods from the start
       order=pie     each node's broadcast, by its initial; the last one repeats
       wrong=0,2,6   for each round, the set of nodes whose input is wrong
       poll=5        a second thread calls VF_result with this period
       agent=dead    or gone, deaf or slow; or halted, which stops the server
       tune=.9,3,.5  the arguments of EPX_TuneAgent */
#include "check.h"

#include <inttypes.h>
#include <server.h>

static char **arguments;

static char *setting(const char *name, char *otherwise) {
  size_t n = strlen(name);
  for (char **word = arguments; *word; word++)
    if (strncmp(*word, name, n) == 0 && (*word)[n] == '=') return *word + n + 1;
  return otherwise;
}

/* Takes the first number off a list; an empty list gives zeros. */
static double next_number(char **list) {
  double x = strtod(*list, list);
  *list += **list == ',';
  return x;
}

static unsigned number(const char *name, char *otherwise) {
  return (unsigned)strtoul(setting(name, otherwise), NULL, 10);
}

static int dead_agent(LinkCB_t *server) { return BreakLink(server); }

static int gone_agent(LinkCB_t *server) { return server == NULL; }

static int deaf_agent(LinkCB_t *server) {
  TimeWait(in_ms(1000000));
  return BreakLink(server);
}

static int slow_agent(LinkCB_t *server) {
  ServerMessage_t m;
  while (RecvLink(server, &m, sizeof m) > 0) TimeWait(in_ms(50));
  return 0;
}

static void choose_agent(const char *name) {
  if (strcmp(name, "dead") == 0) REQUIRE(EPX_SetAgent(dead_agent) == 0);
  else if (strcmp(name, "gone") == 0) REQUIRE(EPX_SetAgent(gone_agent) == 0);
  else if (strcmp(name, "deaf") == 0) REQUIRE(EPX_SetAgent(deaf_agent) == 0);
  else if (strcmp(name, "slow") == 0) REQUIRE(EPX_SetAgent(slow_agent) == 0);
  else if (strcmp(name, "halted") == 0) EPX_HaltServer();
  else REQUIRE(!*name);
}

static void tune_agent(char *list) {
  if (!*list) return;
  double decay = next_number(&list), exclude_at = next_number(&list);
  REQUIRE(EPX_TuneAgent(decay, exclude_at, next_number(&list)) == 0);
}

static void choose_order(VotingFarm_t *farm, const char *letters) {
  if (!*letters) return;
  for (int k = 0; k < self() && letters[1]; k++) letters++;
  REQUIRE(strchr("pie", *letters) != NULL);
  set(farm, VFO_Set_Broadcast(*letters == 'p'   ? VFB_PIPELINED
                              : *letters == 'i' ? VFB_IDENTITY
                                                : VFB_EAGER));
}

static atomic_bool finished;

static int poll_farm(void *farm) {
  unsigned period = number("poll", "0") * (CLOCK_TICK / 1000);
  for (unsigned due = TimeNow(); !finished; TimeWait(due += period)) VF_result(farm);
  return 0;
}

static void run_round(VotingFarm_t *farm, int input) {
  VF_result_t r;
  int vote = 0;
  unsigned began = TimeNow();
  REQUIRE(VF_round(farm, &input, sizeof input, &r) == 0);
  if (r.outcome == VF_SUCCESS) memcpy(&vote, r.vote, sizeof vote);
  printf("node %d round %" PRIu64 " began %u ended %u vote %d dissented %" PRIu64
         " absent %" PRIu64 "\n",
         self(), r.round, began, TimeNow(), vote, r.dissented, r.absent);
}

int main(int argc, char *argv[]) {
  arguments = argv + (argc > 0);
  choose_agent(setting("agent", ""));
  tune_agent(setting("tune", ""));
  VotingFarm_t *farm = start_farm(1, VF_distance_int, number("timeout", "120000") / 1e3);
  choose_order(farm, setting("order", ""));
  Thread_t *poller = number("poll", "0") ? spawn(poll_farm, farm) : NULL;
  char *wrong = setting("wrong", "");
  unsigned due = TimeNow(), period = number("period", "0") * (CLOCK_TICK / 1000);
  for (int round = 1, last = (int)number("rounds", "1"); round <= last; round++) {
    bool lies = (uint64_t)next_number(&wrong) & bit(self());
    if (period) TimeWait(due);
    run_round(farm, lies ? -1 - self() : 100 * round);
    due += period;
  }
  if (period) TimeWait(due);
  finished = true;
  if (poller) join(poller);
  VF_free(farm);
  return 0;
}
