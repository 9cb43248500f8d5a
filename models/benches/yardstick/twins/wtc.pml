/* `wtc --variant eager --network fifo`. A message is just the weight that it carries.
 *
 * The benchmark defines NODES, WEIGHT and SENDS. It also defines EACH(rule), which is one option
 * for each node, and EACH_PAIR(rule), which is one for each two different nodes. A single process
 * with atomic options keeps program counters from adding to the states. */

#define LINKS (NODES * (NODES - 1))
#define LINK(from, to) ((from) * (NODES - 1) + (to) - ((to) > (from)))

/* A node goes idle once, and once more for each piece of work that it gets. */
#define MOST_RETURNS (1 + (NODES - 1) * SENDS)

byte recovered;
byte weight[NODES] = WEIGHT;
byte sends_left[NODES] = SENDS;
chan work[LINKS] = [SENDS] of { byte };
chan returns[NODES] = [MOST_RETURNS] of { byte };

hidden byte share, k;

inline send_work(from, to) {
  d_step {
    weight[from] > 1 && sends_left[from] > 0;
    share = weight[from] / 2;
    weight[from] = weight[from] - share;
    sends_left[from]--;
    work[LINK(from, to)] ! share
  }
}

inline receive_work(from, to) {
  d_step {
    work[LINK(from, to)] ? share;
    weight[to] = weight[to] + share
  }
}

inline go_idle(node) {
  d_step {
    weight[node] > 0;
    returns[node] ! weight[node];
    weight[node] = 0
  }
}

/* Only this step can announce termination, so it checks safety. */
inline recover(node) {
  d_step {
    returns[node] ? share;
    recovered = recovered + share;
    if
    :: recovered == NODES * WEIGHT ->
      for (k : 0 .. NODES - 1) { assert(weight[k] == 0) }
      for (k : 0 .. LINKS - 1) { assert(len(work[k]) == 0) }
    :: else
    fi;
    skip
  }
}

active proctype system() {
end:
  do
  EACH_PAIR(send_work)
  EACH_PAIR(receive_work)
  EACH(go_idle)
  EACH(recover)
  od
}
