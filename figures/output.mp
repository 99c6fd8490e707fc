% The voter sends its vote to an output module.
input style
verbatimtex \input labels etex

beginfig(1);
  path user, voter, sink, way;
  user = rounded((0, 0), 64, 34);
  voter = disc((144, 0), 42);
  sink = rounded((0, -62), 64, 34);
  shape(user, sand, btex \lines{user\cr module} etex);
  shape(voter, paleblue, btex voter etex);
  shape(sink, sand, btex \lines{output\cr module} etex);
  link(user, voter);
  label.top(btex \tt VF\char95 OUT\char95 LCB etex, point .5 of between(user, voter));
  way = (center voter){down} .. {left}(90, -62) -- center sink;
  drawarrow way cutbefore voter cutafter sink dashes;
  label.top(btex \note the vote etex, (72, -62));
  fellows(voter, 60);
  label.rt(btex \note\lines{to its\cr fellows} etex, (206, 0));
endfig;
end
