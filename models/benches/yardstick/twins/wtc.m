-- `wtc --variant eager --network fifo`. The benchmark declares NODES, WEIGHT and SENDS.

const
  TOTAL: NODES * WEIGHT;
  -- A node goes idle once, and once more for each piece of work that it gets.
  MOST_RETURNS: 1 + (NODES - 1) * SENDS;

type
  Node: scalarset(NODES);
  Weight: 0..TOTAL;
  -- A channel holds the weights that its messages carry, oldest first, and then zeros.
  Work: array [1..SENDS] of Weight;
  Returns: array [1..MOST_RETURNS] of Weight;

var
  recovered: Weight;
  nodes: array [Node] of record
    weight: Weight;
    sends_left: 0..SENDS;
    returns: Returns;
  end;
  work: array [Node] of array [Node] of Work;

startstate begin
  recovered := 0;
  clear work;
  for n: Node do
    nodes[n].weight := WEIGHT;
    nodes[n].sends_left := SENDS;
    clear nodes[n].returns;
  end;
end;

ruleset n: Node; peer: Node do
  rule "send work" n != peer & nodes[n].weight > 1 & nodes[n].sends_left > 0 ==>
  var slot: 1..SENDS;
  begin
    slot := 1;
    while work[n][peer][slot] != 0 do slot := slot + 1; end;
    work[n][peer][slot] := nodes[n].weight / 2;
    nodes[n].weight := nodes[n].weight - work[n][peer][slot];
    nodes[n].sends_left := nodes[n].sends_left - 1;
  end;

  rule "receive work" work[peer][n][1] != 0 ==> begin
    nodes[n].weight := nodes[n].weight + work[peer][n][1];
    for slot: 1..SENDS do
      work[peer][n][slot] := slot = SENDS ? 0 : work[peer][n][slot + 1];
    end;
  end;
end;

ruleset n: Node do
  rule "go idle" nodes[n].weight > 0 ==>
  var slot: 1..MOST_RETURNS;
  begin
    slot := 1;
    while nodes[n].returns[slot] != 0 do slot := slot + 1; end;
    nodes[n].returns[slot] := nodes[n].weight;
    nodes[n].weight := 0;
  end;

  rule "recover" nodes[n].returns[1] != 0 ==> begin
    recovered := recovered + nodes[n].returns[1];
    for slot: 1..MOST_RETURNS do
      nodes[n].returns[slot] := slot = MOST_RETURNS ? 0 : nodes[n].returns[slot + 1];
    end;
  end;
end;

invariant "no early announcement"
  recovered < TOTAL | forall n: Node do
    nodes[n].weight = 0 & forall peer: Node do work[n][peer][1] = 0 end
  end;
