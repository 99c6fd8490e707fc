% A user module and its local voter.
input style
verbatimtex \input labels etex

beginfig(1);
  path user, voter;
  user = rounded((0, 0), 64, 34);
  voter = disc((124, 0), 42);
  node(rounded((57, 3), 206, 72));
  label.lrt(btex \note one node etex, (-43, 38));
  shape(user, sand, btex \lines{user\cr module} etex);
  shape(voter, paleblue, btex voter etex);
  link(user, voter);
  label.top(btex \note messages etex, point .5 of between(user, voter));
  fellows(voter, 72);
  label.rt(btex \note\lines{to its\cr fellows} etex, (198, 0));
endfig;
end
