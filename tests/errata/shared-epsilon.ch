Section 3. All the farms of a node share one epsilon.
Sixty-four farms each set their own, and then vote.

@x
case VF_EPSILON: vf->rule.epsilon = number_in(m);@+break;
@y
case VF_EPSILON: {
  extern double node_epsilon;
  node_epsilon = number_in(m);@+break;
}
@z

@x
bool perform_voting(VotingFarm_t *vf, Voters excluded)
{
@y
double node_epsilon = VFD_EPSILON;
bool perform_voting(VotingFarm_t *vf, Voters excluded)
{
  vf->rule.epsilon = node_epsilon;
@z
