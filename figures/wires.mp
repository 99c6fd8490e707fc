% Two nodes, and the wire in each direction that carries all their links.
input style
verbatimtex \input labels etex

beginfig(1);
  % A ring buffer about c, in which the slots from a to b hold packets.
  def ring(expr c, a, b) =
    for k = 0 upto 11:
      shape(subpath (2k/3, 2(k + 1)/3) of disc(c, 50) --
            subpath (2(k + 1)/3, 2k/3) of disc(c, 30) -- cycle,
            if (k >= a) and (k <= b): paleblue else: white fi, nullpicture);
    endfor
  enddef;

  draw rounded((0, 0), 104, 140) dashes withcolor grey;
  label.top(btex \note shared memory\strut etex, (0, 68));

  % The second node is the first, turned half a circle.
  for s = 1, -1:
    node(rounded(s * (-142, 0), 140, 140));
    ring(s * (0, 34), 4 - 3s, 8 - 3s);
    label(btex wire etex, s * (0, 34));
    drawarrow s * (-96, 34) -- s * (-25, 34) withpen thick withcolor blue;
    draw s * (-25, -34) -- s * (-84, -34) withpen thick withcolor blue;
    shape(rounded(s * (-184, 0), 42, 124), sand, btex threads etex);
    for k = -1, 0, 1:
      row := -34 + 20k;
      draw (s * (-163, 34 + 14k)){s * right} .. {s * right}(s * (-96, 34)) withcolor blue;
      drawarrow (s * (-84, -34)){s * left} .. {s * left}(s * (-104, row)) -- s * (-110, row)
        withcolor blue;
      shape(rectangle(s * (-128, row), 36, 14), paleblue, btex \small inbox etex);
      drawarrow s * (-146, row) -- s * (-163, row);
    endfor
    label(btex \note packets of all links etex, s * (-117, 58));
  endfor
  label.top(btex \note node 0, a process\strut etex, (-142, 68));
  label.top(btex \note node 1, a process\strut etex, (142, 68));
endfig;
end
