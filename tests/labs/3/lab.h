/* Lab 3: inexact voting. The rig has main; your file has these. */
#include <math.h>
#include "../rig.h"

enum { TURN = 4096 }; /* counts of an encoder in one turn of the shaft */

/* How far apart are two readings? Each is a double, from 0 up to TURN. */
double distance(void *a, void *b);

extern const int rule;
extern const double epsilon;
