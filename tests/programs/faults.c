/* Shows that the sound nodes of a farm get every vote right while others are
   wrong, silent, stopped or dead.  The right input of round k is k. */
#include "check.h"

#include <math.h>
#include <unistd.h>

/* Sound nodes keep pace well within this, even on a busy machine. */
#define TIMEOUT 1.0

/* A round is slow if it takes half a timeout.  One is expected when a fellow
   falls silent, and a busy machine may add some; one per round would be 30. */
enum { ROUNDS = 30, SLOW_MS = 500, FEW = 5, NEWS = 1 };

typedef struct {
  VotingFarm_t *farm;
  VF_result_t last;
  int round, failed, wrong, slow;
} Record;

static Record begin(void) {
  return (Record){.farm = start_farm(1, VF_distance_double, TIMEOUT)};
}

static void play_round(Record *r) {
  unsigned start = TimeNow();
  r->last = vote_on(r->farm, ++r->round);
  r->slow += ms_since(start) >= SLOW_MS;
  if (r->last.outcome != VF_SUCCESS) r->failed++;
  else if (!voted(r->last, r->round) || r->last.dissented) r->wrong++;
}

static void check_sound(const Record *r) {
  note("%d rounds: %d failed, %d wrong, %d slow", r->round, r->failed, r->wrong,
       r->slow);
  check(!r->failed && !r->wrong, "a sound node gets every vote right");
  check(r->slow <= FEW, "and does not pay a timeout each round");
}

/* Five nodes, of which the first two collude in a new way each round. */
static void bad_ballots(void) {
  static const struct {
    const char *what;
    double value;
    size_t size;
    bool spoiled;
  } cases[] = {{"a wrong value", -1, 8, false}, {"NaN", NAN, 8, true},
               {"infinity", INFINITY, 8, true}, {"one byte", 7, 1, false},
               {"twelve bytes", 7, 12, false},  {"512 bytes", 7, 512, false}};
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  for (int k = 0; k < COUNT(cases); k++) {
    bool faulty = self() < 2;
    double input[64] = {faulty ? cases[k].value : 7};
    VF_result_t r;
    REQUIRE(VF_round(farm, input, faulty ? cases[k].size : 8, &r) == 0);
    check(voted(r, 7) && r.agreed == (everyone() & ~3u) &&
              (cases[k].spoiled ? r.spoiled : r.dissented) == 3,
          "two nodes that send %s are outvoted and named", cases[k].what);
  }
  VF_free(farm);
}

static void vote_without_node_0(void) {
  Record r = begin();
  int missed = 0;
  while (r.round < ROUNDS) {
    play_round(&r);
    missed += r.last.absent == bit(0);
  }
  check_sound(&r);
  check_int(missed, ROUNDS, "the missing node is named absent");
  VF_free(r.farm);
}

static void ends_at_once(void) {
  meet_all();
  if (self() != 0) vote_without_node_0();
}

static void never_joins(void) {
  ends_at_once();
  meet_all();
}

/* Node 0 is alone: the others run their farms, but give no input. */
static void no_quorum(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, 0.1);
  if (self() == 0) {
    unsigned start = TimeNow();
    VF_result_t r = vote_on(farm, 1);
    check(ms_since(start) >= 100, "a voter waits out its timeout");
    check(r.outcome == VF_FAILURE && r.absent == (everyone() & ~bit(0)),
          "and then answers with a failure");
  }
  meet_all();
  VF_free(farm);
}

/* For any --fault on the last node.  The note lets faults.t see whether the
   sound nodes lost it in different rounds. */
static void injected(void) {
  Record r = begin();
  int faulty = nodes() - 1, last_heard = 0;
  while (r.round < ROUNDS) {
    play_round(&r);
    if (r.last.agreed & bit(faulty)) last_heard = r.round;
  }
  if (self() != faulty) check_sound(&r);
  note("last heard in round %d", last_heard);
  VF_free(r.farm);
}

/* In the scenarios below, node 1 drops out and comes back.  How many rounds
   that takes depends on the machine, so node 0 watches and calls the end. */

typedef struct {
  uint64_t missing;  /* who must be absent */
  int rounds;        /* for how many rounds running */
  unsigned pause_us; /* between rounds */
  void (*recall)(void);
} Absence;

static void play_until(Record *r, uint64_t absent, int rounds,
                       unsigned pause_us) {
  for (int streak = 0; streak < rounds;) {
    play_round(r);
    streak = r->last.absent == absent ? streak + 1 : 0;
    if (pause_us) TimeWait(TimeNow() + pause_us);
  }
}

static void conduct(Record *r, LinkCB_t **news, Absence absence) {
  play_until(r, absence.missing, absence.rounds, absence.pause_us);
  absence.recall();
  play_until(r, absence.missing & ~bit(1), ROUNDS, absence.pause_us);
  int last = r->round + ROUNDS;
  for (int k = 1; k < nodes(); k++) EPX_Post(news[k], &last, sizeof last);
  while (r->round < last) play_round(r);
}

static void follow(Record *r, LinkCB_t *news) {
  int last = INT32_MAX;
  while (r->round < last) {
    play_round(r);
    EPX_Take(news, &last, sizeof last);
  }
}

static void connect_news(LinkCB_t **news) {
  if (self() != 0) news[0] = link_to(0, NEWS);
  else
    for (int k = 1; k < nodes(); k++) news[k] = link_to(k, NEWS);
  meet_all();
}

static void play_through(Record *r, LinkCB_t **news, Absence absence) {
  if (self() == 0) conduct(r, news, absence);
  else follow(r, news[0]);
  if (self() != 1) check_sound(r);
  else check(!r->wrong, "the node that was away never gets a wrong vote");
  check(voted(r->last, r->round) && r->last.agreed & bit(1),
        "it has caught up, and counts again");
  VF_free(r->farm);
  for (int k = 0; k < nodes(); k++)
    if (news[k]) BreakLink(news[k]);
}

static void wake_node_1(void) { meet(1); }

/* Node 1 starts its farm only when the others have long given up on it. */
static void starts_late(void) {
  LinkCB_t *news[VF_MAX_NTS] = {NULL};
  connect_news(news);
  if (self() == 1) meet(0);
  Record r = begin();
  if (self() == 1) {
    while (r.round < ROUNDS) play_round(&r);
    check(!r.failed, "a late node finds its ballots waiting");
  }
  play_through(&r, news, (Absence){bit(1), ROUNDS, 0, wake_node_1});
}

/* Node 1's user module stalls, while its voter runs on. */
static void stalls(void) {
  LinkCB_t *news[VF_MAX_NTS] = {NULL};
  connect_news(news);
  Record r = begin();
  while (r.round < 5) play_round(&r);
  if (self() == 1) meet(0);
  play_through(&r, news, (Absence){bit(1), ROUNDS, 0, wake_node_1});
}

static void ask_for_sigcont(void) { note("nodes 1 and 3 are missed"); }

/* Five nodes.  faults.t stops node 1 and kills node 3, wherever they are. */
static void await_signals(int rounds, unsigned pause_us) {
  LinkCB_t *news[VF_MAX_NTS] = {NULL};
  connect_news(news);
  Record r = begin();
  while (r.round < ROUNDS) play_round(&r);
  note("process %ld", (long)getpid());
  play_through(&r, news,
               (Absence){bit(1) | bit(3), rounds, pause_us, ask_for_sigcont});
}

static void signals_paced(void) { await_signals(ROUNDS, 2000); }

/* The stopped node misses more rounds than a link can hold. */
static void signals_flat_out(void) { await_signals(1000, 0); }

/* Every node waits, with a farm running, until node 0's input ends. */
static void idle(void) {
  Record r = begin();
  meet_all();
  play_round(&r);
  note("process %ld", (long)getpid());
  if (self() == 0)
    while (getchar() != EOF) continue;
  meet_all();
  play_round(&r);
  check_sound(&r);
  VF_free(r.farm);
}

int main(int argc, char **argv) {
  static const Scenario table[] = {{"bad-ballots", bad_ballots},
                                   {"ends-at-once", ends_at_once},
                                   {"never-joins", never_joins},
                                   {"no-quorum", no_quorum},
                                   {"injected", injected},
                                   {"starts-late", starts_late},
                                   {"stalls", stalls},
                                   {"signals-paced", signals_paced},
                                   {"signals-flat-out", signals_flat_out},
                                   {"idle", idle}};
  return run_scenario(table, COUNT(table), argv[argc - 1]);
}
