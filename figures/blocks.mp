% A star is not a block: ballots on a line, with epsilon 1.
input style
verbatimtex \input labels etex

beginfig(1);
  u := 76;
  z0 = (-.75u, 0);  z1 = origin;  z2 = (.75u, 0);  z3 = (172, 0);  z4 = (222, 0);

  % A bar from x = a to x = b, with its ends turned towards the line.
  def span(expr a, b, y) =
    draw (a, y - 3y/abs y) -- (a, y) -- (b, y) -- (b, y - 3y/abs y) withpen thick
  enddef;

  fill rectangle((0, 7), 2u, 14) withcolor sand;
  draw (-1.3u, 0) -- (116, 0);
  drawarrow (124, 0) -- (250, 0);
  for x = 116, 124: draw (x - 2, -4) -- (x + 2, 4); endfor
  for k = 0 upto 4: dot(z[k], black); endfor
  label.bot(btex $-0.75$ etex, z0 - (0, 2));  label.bot(btex $0$ etex, z1 - (0, 2));
  label.bot(btex $0.75$ etex, z2 - (0, 2));   label.bot(btex $50$ etex, z3 - (0, 2));
  label.bot(btex $60$ etex, z4 - (0, 2));

  span(-u, u, 14) withcolor rust;
  label.top(btex the star round 0: three ballots within $\varepsilon=1$ of it etex, (0, 15));
  span(x0, x1, -24) withcolor blue;
  span(x1, x2, -33) withcolor blue;
  label.rt(btex the largest blocks: two ballots each etex, (x2 + 6, -30));
endfig;
end
