/* What the rigs of all the labs share. A rig is the part of a lab that the
   student does not edit: it makes the inputs, and prints what came of them. */
#ifndef RIG_H
#define RIG_H
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <vf.h>

enum { MILLISECOND = CLOCK_TICK / 1000, PERIOD = 10 * MILLISECOND };

int this_node(void);
int node_count(void);

/* End the whole run with a message, unless the condition holds. */
void require(bool condition, const char *message);
double number(const char *word);

/* A running farm of all the nodes, and one round of it. Errors end the run. */
VotingFarm_t *whole_farm(double (*distance)(void *, void *));
VF_result_t vote_on(VotingFarm_t *vf, const void *input, size_t size);

/* Round k is due at time k * period, so a chart can be cut to one round. */
void await_round(int round, unsigned period);

/* Streams of numbers in [0, 1). Every node must call common_stream, and all
   get the same; a private stream begins from EPX_Random(). */
uint64_t common_stream(void);
double uniform(uint64_t *stream);
int below(uint64_t *stream, int n);

/* The true value of a round, from 1000 to 9999, the same on every node. */
int true_value(int round);

/* A set of voters as "0,2" or "none", in a buffer that the next call reuses. */
const char *set_name(uint64_t set);
#endif
