% A farm of four: the voters form a clique.
input style
verbatimtex \input labels etex

beginfig(1);
  path user[], voter[];
  picture name[];
  name0 = btex \note node 0 etex;  name1 = btex \note node 1 etex;
  name2 = btex \note node 2 etex;  name3 = btex \note node 3 etex;
  for k = 0 upto 3:
    side := if odd k: 1 else: -1 fi;
    level := if k < 2: 42 else: -42 fi;
    node(rounded((103side, level), 146, 54));
    if odd k: label.rt else: label.lft fi (name[k], (177side, level));
    user[k] = rounded((140side, level), 54, 32);
    voter[k] = disc((58side, level), 38);
    shape(user[k], sand, btex \lines{user\cr module} etex);
    shape(voter[k], paleblue, btex voter etex);
    link(user[k], voter[k]);
  endfor
  for k = 1 upto 3:
    for j = 0 upto k - 1: farmlink(voter[j], voter[k]); endfor
  endfor
endfig;
end
