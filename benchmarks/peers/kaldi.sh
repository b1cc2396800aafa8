#!/usr/bin/env bash
# One stage of the job in Kaldi, with a process for each part of the clips. benchmarks/kaldi.py makes the inputs.
#   kaldi.sh extract   JOBS DATA RATE OUTPUT
#   kaldi.sh train     JOBS DATA FEATURES GAUSSIANS_AT_FIRST GAUSSIANS PASSES OUTPUT
#   kaldi.sh graph     JOBS DATA MODEL OUTPUT
#   kaldi.sh recognize JOBS MODEL GRAPH FEATURES BEAM OUTPUT
set -euo pipefail
stage=$1 jobs=$2 out=${!#}
shift 2
mkdir -p "$out"
exec 3>&2 2>"$out/log"
trap 'test $? = 0 || tail -n 20 "$out/log" >&3' EXIT

# Calls a function with the number of each part, all at once.
in_parts() {
  local part pids=()
  for ((part = 0; part < jobs; part++)); do
    "$1" "$part" &
    pids+=($!)
  done
  for part in "${pids[@]}"; do wait "$part"; done
}

extract() {
  compute-mfcc-feats --sample-frequency="$rate" --allow-downsample --dither=0 "scp:$data/wav.$1" ark:- |
    add-deltas ark:- "ark:$out/$1.ark"
}

first_pass() {
  compile-train-graphs "$out/tree" "$out/model" "$data/L.fst" "ark:$data/text.$1" "ark:$out/graphs.$1"
  align-equal-compiled "ark:$out/graphs.$1" "ark:$features/$1.ark" ark:- | accumulate "$1"
}

later_pass() {
  gmm-align-compiled --transition-scale=1 --acoustic-scale=0.1 --self-loop-scale=0.1 --beam=10 --retry-beam=40 \
    "$out/model" "ark:$out/graphs.$1" "ark:$features/$1.ark" ark:- | accumulate "$1"
}

accumulate() {
  gmm-acc-stats-ali "$out/model" "ark:$features/$1.ark" ark,s,cs:- "$out/statistics.$1"
}

recognize() {
  gmm-decode-faster --beam="$beam" --acoustic-scale=0.1 "$model/model" "$graph/HCLG.fst" "ark:$features/$1.ark" \
    "ark,t:$out/words.$1"
}

case $stage in
extract)
  data=$1 rate=$2
  in_parts extract
  ;;
train)
  data=$1 features=$2 fewest=$3 most=$4 passes=$5
  subset-feats --n=10 "ark:$features/0.ark" "ark:$out/few.ark"
  gmm-init-mono --train-feats="ark:$out/few.ark" "$data/topology" 39 "$out/model" "$out/tree"
  growing=$((passes * 3 / 4)) # as in Kaldi's own recipe, the mixtures grow for three quarters of the passes
  for ((pass = 0; pass < passes; pass++)); do
    if ((pass == 0)); then in_parts first_pass; else in_parts later_pass; fi
    gaussians=$((pass < growing ? fewest + (most - fewest) * pass / growing : most))
    gmm-sum-accs - "$out"/statistics.* |
      gmm-est --min-gaussian-occupancy=3 --power=0 --mix-up=$gaussians "$out/model" - "$out/next"
    mv "$out/next" "$out/model"
  done
  ;;
graph)
  data=$1 model=$2
  echo "any-word $out/HCLG.fst" >"$out/graph.scp"
  compile-train-graphs-fsts --transition-scale=1 --self-loop-scale=0.1 "$model/tree" "$model/model" "$data/L.fst" \
    "ark,t:$data/G.txt" "scp:$out/graph.scp"
  ;;
recognize)
  model=$1 graph=$2 features=$3 beam=$4
  in_parts recognize
  ;;
esac
