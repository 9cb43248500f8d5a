-- `basic-rc --variant ack-sender --network fifo`, with one object. The benchmark declares NODES
-- and COPIES, which is at least 2.

const
  -- A copy puts at most one message on a channel from the owner. Each but the first, which is the
  -- owner's, puts at most two on a channel to the owner.
  MOST_DOWN: COPIES;
  MOST_UP: 2 * (COPIES - 1);

type
  Holder: scalarset(NODES - 1);
  Count: 0..COPIES;
  -- Down is from the owner, and up is to it. The slots past a channel's length are undefined.
  Down: enum { Gift, Release };
  Up: record
    kind: enum { Homecoming, IncrementFor, Decrement };
    amount: 1..COPIES;
    sender: Holder;
  end;

var
  copies_left: Count;
  owner: record root: boolean; freed: boolean; count: Count; end;
  holders: array [Holder] of record
    root: boolean;
    -- The holder has a stub exactly when this is above 0.
    received: Count;
    awaited: Count;
    downs: 0..MOST_DOWN;
    ups: 0..MOST_UP;
    down: array [1..MOST_DOWN] of Down;
    up: array [1..MOST_UP] of Up;
  end;
  -- Holders send each other nothing but references, so a number stands for the channel.
  passing: array [Holder] of array [Holder] of Count;

procedure send_down(h: Holder; message: Down); begin
  holders[h].downs := holders[h].downs + 1;
  holders[h].down[holders[h].downs] := message;
end;

startstate begin
  copies_left := COPIES;
  owner.root := true;
  owner.freed := false;
  owner.count := 0;
  clear holders;
  clear passing;
  for h: Holder do
    undefine holders[h].down;
    undefine holders[h].up;
  end;
end;

rule "the owner drops its reference" owner.root ==> begin
  owner.root := false;
end;

rule "the owner frees the object" !owner.freed & !owner.root & owner.count = 0 ==> begin
  owner.freed := true;
end;

ruleset h: Holder do alias it: holders[h] do
  rule "the owner gives a reference" owner.root & copies_left > 0 ==> begin
    copies_left := copies_left - 1;
    owner.count := owner.count + 1;
    send_down(h, Gift);
  end;

  rule "the owner receives" it.ups > 0 ==> begin
    switch it.up[1].kind
    case Homecoming:
      owner.root := true;
      send_down(h, Release);
    case IncrementFor:
      owner.count := owner.count + 1;
      send_down(it.up[1].sender, Release);
    case Decrement:
      owner.count := owner.count - it.up[1].amount;
    end;
    for slot := 1 to it.ups do
      if slot > 1 then it.up[slot - 1] := it.up[slot]; end;
    end;
    undefine it.up[it.ups];
    it.ups := it.ups - 1;
  end;

  rule "give to the owner" it.root & copies_left > 0 ==> begin
    copies_left := copies_left - 1;
    it.awaited := it.awaited + 1;
    it.ups := it.ups + 1;
    it.up[it.ups].kind := Homecoming;
  end;

  rule "receive from the owner" it.downs > 0 ==> begin
    if it.down[1] = Gift then
      it.root := true;
      it.received := it.received + 1;
    else
      it.awaited := it.awaited - 1;
    end;
    for slot := 1 to it.downs do
      if slot > 1 then it.down[slot - 1] := it.down[slot]; end;
    end;
    undefine it.down[it.downs];
    it.downs := it.downs - 1;
  end;

  ruleset peer: Holder do
    rule "give to a holder" peer != h & it.root & copies_left > 0 ==> begin
      copies_left := copies_left - 1;
      it.awaited := it.awaited + 1;
      passing[h][peer] := passing[h][peer] + 1;
    end;

    rule "receive from a holder" passing[peer][h] > 0 ==> begin
      passing[peer][h] := passing[peer][h] - 1;
      it.root := true;
      it.received := it.received + 1;
      it.ups := it.ups + 1;
      it.up[it.ups].kind := IncrementFor;
      it.up[it.ups].sender := peer;
    end;
  end;

  rule "drop the reference" it.root ==> begin
    it.root := false;
  end;

  rule "collect the stub" it.received > 0 & !it.root & it.awaited = 0 ==> begin
    it.ups := it.ups + 1;
    it.up[it.ups].kind := Decrement;
    it.up[it.ups].amount := it.received;
    it.received := 0;
  end;
end; end;

invariant "no live object is freed"
  !owner.freed | (!owner.root & forall h: Holder do
    !holders[h].root
    & forall peer: Holder do passing[h][peer] = 0 end
    & forall slot: 1..MOST_DOWN do slot > holders[h].downs | holders[h].down[slot] != Gift end
    & forall slot: 1..MOST_UP do slot > holders[h].ups | holders[h].up[slot].kind != Homecoming end
  end);
