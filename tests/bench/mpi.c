/* usage: mpirun mpi ROUNDS BYTES
   Times MPI_Allgather alone: no vote, and no tolerance of faults. */
#include "timing.h"

#include <mpi.h>

typedef struct {
  int size;
  double input[LONGEST_INPUT / sizeof(double)], all[MOST_NODES * LONGEST_INPUT / sizeof(double)];
} State;

static void one_round(long k, void *state) {
  State *s = state;
  s->input[0] = (double)k;
  MPI_Allgather(s->input, s->size, MPI_BYTE, s->all, s->size, MPI_BYTE, MPI_COMM_WORLD);
  insist(s->all[0] == s->input[0], "the exchange is wrong");
}

int main(int argc, char *argv[]) {
  int rank;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  insist(argc == 3, "usage: mpi ROUNDS BYTES");
  State s = {.size = (int)argument(argv, 2)};
  time_rounds(argument(argv, 1), one_round, &s, rank == 0);
  return MPI_Finalize();
}
