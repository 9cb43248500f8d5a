/* `basic-rc --variant ack-sender --network fifo`, with one object. A holder is any node but the
 * owner, and has a stub exactly when `received` is above 0.
 *
 * The benchmark defines NODES and COPIES. It also defines EACH(rule), which is one option for each
 * holder, and EACH_PAIR(rule), which is one for each two different holders. */

#define HOLDERS (NODES - 1)

/* A message is one byte: a kind, plus the sender of the reference or the size of the decrement. */
#define REFERENCE 1
#define RELEASE 2
#define INCREMENT_FOR 64
#define DECREMENT 128

/* A copy puts at most one message on a channel from the owner. Each but the first, which is the
 * owner's, puts at most two on a channel to the owner. COPIES is at least 2. */
chan from_owner[HOLDERS] = [COPIES] of { byte };
chan to_owner[HOLDERS] = [2 * (COPIES - 1)] of { byte };

/* Holders send each other nothing but references, so a number stands for the channel. */
byte passing[HOLDERS * HOLDERS];
#define PASSING(from, to) passing[(from) * HOLDERS + (to)]

byte copies_left = COPIES;
bit owner_root = 1;
bit freed;
byte count;
bool root[HOLDERS];
byte received[HOLDERS];
byte awaited[HOLDERS];

hidden byte message, k;

inline owner_gives(to) {
  d_step {
    owner_root && copies_left > 0;
    copies_left--;
    count++;
    from_owner[to] ! REFERENCE
  }
}

inline owner_drops() {
  d_step { owner_root; owner_root = 0 }
}

/* A reference can only be copied from another, so this is the one step that can break safety. */
inline owner_frees() {
  d_step {
    !freed && !owner_root && count == 0;
    freed = 1;
    for (k : 0 .. HOLDERS - 1) {
      assert(!root[k] && !(from_owner[k] ?? [REFERENCE]) && !(to_owner[k] ?? [REFERENCE]))
    }
    for (k : 0 .. HOLDERS * HOLDERS - 1) { assert(passing[k] == 0) }
    skip
  }
}

inline owner_receives(from) {
  d_step {
    to_owner[from] ? message;
    if
    :: message >= DECREMENT -> count = count - (message - DECREMENT)
    :: message == REFERENCE -> owner_root = 1; from_owner[from] ! RELEASE
    :: else -> count++; from_owner[message - INCREMENT_FOR] ! RELEASE
    fi
  }
}

inline gives_to_owner(from) {
  d_step {
    root[from] && copies_left > 0;
    copies_left--;
    awaited[from]++;
    to_owner[from] ! REFERENCE
  }
}

inline gives_to_holder(from, to) {
  d_step {
    root[from] && copies_left > 0;
    copies_left--;
    awaited[from]++;
    PASSING(from, to)++
  }
}

inline receives_from_owner(to) {
  d_step {
    from_owner[to] ? message;
    if
    :: message == REFERENCE -> root[to] = 1; received[to]++
    :: else -> awaited[to]--
    fi
  }
}

inline receives_from_holder(from, to) {
  d_step {
    PASSING(from, to) > 0;
    PASSING(from, to)--;
    root[to] = 1;
    received[to]++;
    to_owner[to] ! INCREMENT_FOR + from
  }
}

inline drops(holder) {
  d_step { root[holder]; root[holder] = 0 }
}

inline collects_stub(holder) {
  d_step {
    received[holder] > 0 && !root[holder] && awaited[holder] == 0;
    to_owner[holder] ! DECREMENT + received[holder];
    received[holder] = 0
  }
}

active proctype system() {
end:
  do
  EACH(owner_gives)
  :: owner_drops()
  :: owner_frees()
  EACH(owner_receives)
  EACH(gives_to_owner)
  EACH_PAIR(gives_to_holder)
  EACH(receives_from_owner)
  EACH_PAIR(receives_from_holder)
  EACH(drops)
  EACH(collects_stub)
  od
}
