/* The promises of a farm, checked by every node in every round, for
   `epxrun --sweep`.  A node that a fault names also misbehaves on its own, in a
   way drawn from the seed.  A healthy node returns 1 at the first broken
   promise.  Arguments are NAME=NUMBER; see `settings`. */
#include "check.h"

#include <limits.h>
#include <math.h>

enum { TIMEOUT = 100000, JITTER = TIMEOUT / 50, TAGS = 4 };
static const double EPSILON = 0.5;

enum { ROUNDS, FARMS, ORDER, PERIOD, RULE, LIES, STALL, SETTINGS };
static struct {
  const char *name;
  int value;
} settings[SETTINGS] = {
    {"rounds=", 12},
    {"farms=", 1},
    {"order=", VFB_EAGER},  /* 3 gives each node an order of its own */
    {"period=", 0},         /* ticks of computing before each round */
    {"rule=", VFA_MAJORITY}, /* under the median, correct inputs disagree */
    {"lies=", 1},
    {"stall=", INT_MAX}};   /* ticks that all the rounds together may take */

static int setting(int which) { return settings[which].value; }

/* One flipped bit cannot make all the tags those of another round or farm. */
typedef struct {
  double value;
  uint32_t tag[TAGS];
} Ballot;

static double metric(void *a, void *b) {
  const Ballot *x = a, *y = b;
  return memcmp(x->tag, y->tag, sizeof x->tag) ? 1e9 : x->value - y->value;
}

static Ballot honest(int farm, int round, int node) {
  uint32_t tag = (uint32_t)(farm * 100000 + round);
  double spread = setting(RULE) == VFA_MEDIAN ? 5 : EPSILON / 16;
  return (Ballot){100 * round + spread * ((node + round) % nodes()), {tag, tag, tag, tag}};
}

static uint64_t healthy(void) {
  uint64_t set = 0;
  for (int k = 0; k < nodes(); k++) set |= EPX_Faulty(k) ? 0 : bit(k);
  return set;
}

static bool most(uint64_t set) { return 2 * __builtin_popcountll(set) > nodes(); }

static void promise(bool kept, int farm, int round, const char *what) {
  if (kept || EPX_Faulty(self())) return;
  printf("node %d, farm %d, round %d: broken promise: %s\n", self(), farm, round, what);
  exit(1);
}

static bool near_correct_input(int farm, int round, const Ballot *vote) {
  double low = INFINITY, high = -INFINITY;
  double slack = setting(RULE) == VFA_MEDIAN ? 0 : EPSILON;
  for (int k = 0; k < nodes(); k++)
    if (!EPX_Faulty(k)) {
      low = fmin(low, honest(farm, round, k).value);
      high = fmax(high, honest(farm, round, k).value);
    }
  return vote->value >= low - slack && vote->value <= high + slack;
}

/* What holds whatever the number of faults. */
static void check_always(int farm, int round, const VF_result_t *r, unsigned took) {
  promise(took <= TIMEOUT + TIMEOUT / 100, farm, round, "it answers within a timeout");
  promise(r->round == (uint64_t)round, farm, round, "the k-th input is round k");
  promise(!(r->spoiled & healthy()), farm, round, "no healthy ballot is spoiled");
  if (r->outcome != VF_SUCCESS) {
    promise(!r->agreed && !r->dissented && !r->vote, farm, round, "a failure has no vote");
    return;
  }
  promise(most(r->agreed | r->dissented), farm, round, "no minority speaks");
  promise(r->agreed + r->dissented + r->spoiled + r->absent == everyone() &&
              (r->agreed | r->dissented | r->spoiled | r->absent) == everyone(),
          farm, round, "each voter is in one set");
  const Ballot *vote = r->vote;
  int stale = 0;
  for (int k = 0; k < TAGS; k++) stale += vote->tag[k] != honest(farm, round, 0).tag[k];
  promise(r->size != sizeof *vote || stale < TAGS, farm, round, "rounds never mix");
}

/* One fault may hold a healthy voter back, while a second makes its fellows
   start a grace.  They may then go on without it, but only after the long
   grace, or while it is still behind. */
static bool may_leave_behind(uint64_t left, uint64_t absent_before, unsigned took) {
  int faulty = __builtin_popcountll(everyone() & ~healthy());
  return faulty > 1 && (took >= TIMEOUT / 2 || !(left & ~absent_before));
}

/* What holds while most nodes are healthy. */
static void check_masking(int farm, int round, const VF_result_t *r) {
  promise(r->outcome == VF_SUCCESS && r->size == sizeof(Ballot), farm, round, "faults are masked");
  if (r->outcome != VF_SUCCESS) return;
  promise(near_correct_input(farm, round, r->vote), farm, round, "the vote is right");
  if (healthy() != everyone() || setting(RULE) != VFA_MAJORITY) return;
  Ballot first = honest(farm, round, 0);
  promise(r->agreed == everyone() && memcmp(r->vote, &first, sizeof first) == 0, farm, round,
          "without faults, all agree on the same bytes");
}

enum { TRUTHFUL, WRONG, NOT_A_NUMBER, SHORT, ABSTAINS, SLUGGISH, BABBLES, VICES };

static void vote_once(VotingFarm_t *vf, int farm, int round, int vice, VF_result_t *r) {
  Ballot mine = honest(farm, round, self());
  if (EPX_Random() % 2) vice = TRUTHFUL;
  if (vice == WRONG) mine.value += 1000;
  if (vice == NOT_A_NUMBER) mine.value = NAN;
  if (vice == SLUGGISH) TimeWait(TimeNow() + (unsigned)(EPX_Random() % (2 * (uint64_t)TIMEOUT)));
  EPX_FaultPoint("input", &mine, sizeof mine);
  size_t size = vice == SHORT ? 3 : sizeof mine;
  REQUIRE(VF_round(vf, vice == ABSTAINS ? NULL : &mine, size, r) == 0);
}

/* In place of a voter, noise on the farm's own links. */
static void babble(int farm) {
  LinkCB_t *links[VF_MAX_NTS] = {NULL};
  for (int k = 0; k < nodes(); k++)
    if (k != self()) links[k] = EPX_OpenLink(k, INT_MIN + farm, NULL);
  for (int n = 0; n < 10 * setting(ROUNDS); n++) {
    uint64_t noise[80];
    for (int k = 0; k < COUNT(noise); k++) noise[k] = EPX_Random() >> (n % 2 * 56);
    EPX_Post(links[noise[0] % (uint64_t)nodes()], noise, (int)(EPX_Random() % sizeof noise));
    TimeWait(TimeNow() + (unsigned)(EPX_Random() % JITTER));
  }
}

static int run_farm(void *number) {
  int farm = *(int *)number, stalled = 0;
  int vice = EPX_Faulty(self()) && setting(LIES) ? (int)(EPX_Random() % VICES) : TRUTHFUL;
  uint64_t absent_before = 0;
  if (vice == BABBLES) return babble(farm), 0;
  VotingFarm_t *vf = start_farm(farm, metric, (double)TIMEOUT / CLOCK_TICK);
  int order = setting(ORDER) > VFB_IDENTITY ? (int)(EPX_Random() % 3) : setting(ORDER);
  REQUIRE(VF_send(vf, 3, VFO_Set_Epsilon(EPSILON), VFO_Set_Algorithm(setting(RULE)),
                  VFO_Set_Broadcast(order)) == 0);
  for (int round = 1; round <= setting(ROUNDS); round++) {
    VF_result_t r;
    if (setting(PERIOD)) TimeWait(TimeNow() + (unsigned)setting(PERIOD) + (unsigned)(EPX_Random() % JITTER));
    unsigned start = TimeNow();
    vote_once(vf, farm, round, vice, &r);
    check_always(farm, round, &r, TimeNow() - start);
    uint64_t left = r.absent & healthy();
    if (most(healthy())) {
      check_masking(farm, round, &r);
      promise(!left || may_leave_behind(left, absent_before, TimeNow() - start), farm, round,
              "no healthy node is absent");
    }
    absent_before = r.absent;
    stalled += (int)(TimeNow() - start);
    promise(stalled <= setting(STALL), farm, round, "a silent fellow costs one timeout");
  }
  VF_free(vf);
  return 0;
}

static void read_setting(const char *word) {
  for (int k = 0; k < SETTINGS; k++) {
    size_t n = strlen(settings[k].name);
    if (strncmp(word, settings[k].name, n) != 0) continue;
    settings[k].value = (int)strtol(word + n, NULL, 10);
    return;
  }
  require(false, word, __LINE__);
}

int main(int argc, char *argv[]) {
  int numbers[VF_MAX_FARMS];
  Thread_t *threads[VF_MAX_FARMS];
  for (int k = 1; k < argc; k++) read_setting(argv[k]);
  int farms = setting(FARMS);
  for (int k = 0; k < farms; k++) {
    numbers[k] = k + 1;
    threads[k] = spawn(run_farm, &numbers[k]);
  }
  for (int k = 0; k < farms; k++) join(threads[k]);
  return 0;
}
