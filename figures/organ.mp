% Triple redundancy with one voter, and a restoring organ with three.
input style
verbatimtex \input labels etex

beginfig(1);
  path replica[], voter[], single;
  single = disc((98, 0), 32);
  for k = -1, 0, 1:
    replica[k] = rounded((0, 40k), 54, 24);
    shape(replica[k], sand, btex replica etex);
    drawarrow between(replica[k], single);
  endfor
  shape(single, paleblue, btex voter etex);
  draw single withpen thick withcolor rust;
  drawarrow (114, 0) -- (146, 0);
  label.bot(btex \note\lines{the weak\cr point} etex, (104, -20)) withcolor rust;

  for k = -1, 0, 1:
    replica[k + 10] = rounded((228, 40k), 54, 24);
    voter[k] = disc((344, 40k), 32);
    shape(replica[k + 10], sand, btex replica etex);
    shape(voter[k], paleblue, btex voter etex);
    drawarrow (360, 40k) -- (392, 40k);
  endfor
  for j = -1, 0, 1: for k = -1, 0, 1:
    drawarrow ((255, 40j) -- center voter[k]) cutafter voter[k];
  endfor endfor
endfig;
end
