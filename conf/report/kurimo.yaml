title: Tied-mixture phoneme HMMs trained with SOM and LVQ
paper: >-
  M. Kurimo, "Training mixture density HMMs with SOM and LVQ", Computer Speech and Language, 1997.
findings: docs/methods/tied-codebooks.md
smallest_effect: {reduction: 10}
summary: >-
  The states of each phoneme share a codebook of Gaussians. Seven ways to initialise the codebooks and
  four ways to train them are compared by phoneme error rate in a loop without a language model.
  Then come likelihoods from only the nearest Gaussians, longer feature vectors, other codebook
  sizes, and ten random initialisations. Claims are judged on <corpus.main> unless they say otherwise, in all
  folds and with all seeds. On that corpus the paper's tables and figures are drawn from the first fold and seed,
  and all but table II from at most 200 test utterances, so their numbers differ a little from the claims'.
departures:
  - >-
    The paper's two sets of Finnish words (Data 90 and Data 95) are not public. Here <corpus.main>
    stands for its test I, and for Data 90 in tables IV and V; <corpus.per_speaker>, if the run
    has it, for test II and Data 95. With data=open the first is the English sentences of one GRID speaker, in three folds.
    The second is 40 Arabic words by 30 speakers. As in the paper, each of them has separate models, which are trained on six
    recordings of each word and tested on three. That is about a quarter of the paper's training words.
  - >-
    Phonemes are those of the corpus's lexicon, and a doubled one is long. It shares the short one's HMM, as in the paper.
    Only the table for section 4.7 tells the two apart by duration. All other error rates ignore length, which makes the methods'
    relative gains larger than they would be by the paper's count.
  - >-
    The first segmentation comes from an ordinary HMM. Each utterance's cepstral mean is removed.
    Three training utterances in four keep only 0.1 s of silence at each end; test speech is whole.
  - >-
    Context vectors average windows of 4, 2, 1, 2 and 4 frames. This is inferred from table III
    and the caption of figure 6.
  - >-
    Equations 6 and 8 follow the prose of section 3.3, since as printed they use one path for both
    terms. All codebooks share one diagonal covariance, as we read section 2.2; a covariance for each
    codebook was tried first, and its test results were seen.
  - >-
    The paper gives no learning rates for GPD or corrective tuning. Each is the geometric mean of those
    that win on resamples of the fold's dev set (for the second corpus, of ten speakers' dev sets), GPD's from the k-means initialisation, and chains keep them. That rule
    and the grid were set after earlier test results had been seen, to make training stable. They fall to zero over each five epochs. GPD
    moves means and weights, eight utterances at a time, and keeps variances and transitions.
  - The claim on LVQ3 and k-means from the same SOM initialisation was added after test results had been seen.
  - >-
    All initialisations work on frames scaled to unit variance within the phonemes. K-means sees as many
    frames as a map does, in one to ten iterations. The lengths, rates, window and ε of OLVQ1 and LVQ3 are ours.
  - >-
    Every model is trained with the 3 nearest Gaussians; other numbers apply to recognition alone.
    The search along the map has the author's periodic complete search; the probes are our addition.
  - >-
    The insertion penalty is tuned on dev data for each feature vector with the k-means initialisation,
    and shared by all systems. Curves and sweeps on the test set choose nothing.
  - >-
    Recognition is timed with partial distances, as in the paper, but on other hardware. The ten random initialisations use <corpus.main>.
labels:
  start: &starts
    {converged: "KM, ten iterations", ran: RAN, even: EVEN, knn: KNN, km: KM, som: SOM, lvq3: LVQ3, som+lvq3: SOM+LVQ3}
  trainer: {skm: Segmental k-means, slvq3: Segmental LVQ3, sgpd: Segmental GPD}
  size:
    small: ${codebooks.${data.name}.small} Gaussians
    baseline: ${model.mixtures} Gaussians
    large: ${codebooks.${data.name}.large} Gaussians
  origin: {som: SOM, shuffled: "SOM, shuffled", km: K-means}
  lengths: {counted: Length counts, ignored: Length is ignored}
  search: {exact: "Exact, sixteen frames at once", partial: "Exact, by partial distances", climb: Climb alone, probes10: With 10 probes, probes20: With 20 probes,
           every1: Complete search of every frame,
           every2: Complete search every 2nd frame, every4: Complete search every 4th frame}
  work: {maps: Training the maps, epoch: An epoch of segmental k-means}
  tuned: {gpd: Segmental GPD, lvq2: Corrective tuning}
  moment: {initial: Initial, trained: After 5 epochs}
headings:
  error_rate: &error_rate Phoneme error rate (%)
  task: Corpus
  size: Codebook
  start: Initialisation
  vector: Feature vector
  origin: Codebooks
  nearest: Nearest Gaussians, K
  draw: Random initialisation
  rate: Multiple of the learning rate
  tuned: Trainer
  fold: Fold
  time_factor: Recognition time factor
  frame_microseconds: Time per frame (µs)
  distances: Distances per frame and codebook
  distortion: Distortion (%)
  ordered: Ordered (%)
  used: Gaussians used (%)
  train_error: Training phoneme errors (%)

tables:
  all_starts:
    study: true
    title: The initialisations after three epochs of segmental k-means, in all folds and with all seeds
    from: all_starts
    where: {epoch: 3}
    rows: [task, vector, start]
    against: {start: km}
  all_training:
    study: true
    title: The training methods, in all folds and with all seeds
    caption: Context80 features on <corpus.main>, basic on <corpus.per_speaker>.
    from: all_training
    rows: [task, system]
    columns: epoch
  starts:
    paper_order: 2
    title: "Table I: error rates of segmental k-means after each initialisation"
    caption: Basic features on 200 utterances of <corpus.main>, and context80 on <corpus.per_speaker>.
    from: starts
    where: {epoch: [3, 5]}
    rows: [task, start]
    columns: epoch
    paper:
      main:
        ran: {3: 10.5, 5: 8.2}
        even: {3: 7.2, 5: 6.5}
        knn: {3: 7.0, 5: 6.3}
        km: {3: 6.4, 5: 6.0}
        som: {3: 6.0, 5: 5.8}
        lvq3: {3: 7.0, 5: 6.3}
        som+lvq3: {3: 6.1, 5: 5.7}
      per_speaker: {km: {3: 6.3, 5: 6.2}, som: {3: 5.8, 5: 5.5}}
  epochs_required:
    paper_order: 3
    title: "Table I: epochs required, <corpus.main>"
    caption: &required >-
      The first epoch whose result the test cannot tell, at a risk of 0.05, from the lowest of any
      initialisation and epoch. A smaller test set than the paper's makes this easier to reach. McNemar's
      test counts wrong utterances, and says little where nearly all of them hold an error.
    from: starts
    where: {task: main}
    table: tables.convergence.epochs_required
    params:
      series: start
      names: *starts
      paper: {ran: [">10", ">10"], even: [">10", ">10"], knn: [">10", ">10"], km: [">10", ">10"],
              som: [6, 5], lvq3: [">10", 9], som+lvq3: [4, 4]}
  epochs_required_verification:
    paper_order: 4
    title: "Table I: epochs required, <corpus.per_speaker>"
    caption: *required
    from: starts
    where: {task: per_speaker}
    table: tables.convergence.epochs_required
    params: {series: start, names: *starts, paper: {km: [">10", ">10"], som: [5, 4]}}
  training:
    paper_order: 8
    title: "Table II: error rates of the training methods"
    caption: >-
      A name is the initialisation, the trainer of epochs 1 to 5, and that of epochs 6 to 10 if it differs.
      Context80 features on the first fold of <corpus.main>, with one seed; basic on <corpus.per_speaker>.
    from: training
    where: {epoch: [5, 10]}
    rows: [task, system]
    columns: epoch
    against: {epoch: 5}
    paper:
      main:
        km+skm: {5: 6.2, 10: 6.1}
        som+skm: {5: 5.5, 10: 5.4}
        km+sgpd: {5: 5.8, 10: 5.6}
        som+slvq3: {5: 5.3, 10: 5.3}
        km+skm+sgpd: {5: 6.2, 10: 5.4}
        som+skm+sgpd: {5: 5.5, 10: 4.8}
        som+slvq3+sgpd: {5: 5.3, 10: 4.8}
        km+skm+lvq2: {5: 6.2, 10: 5.6}
        som+skm+lvq2: {5: 5.5, 10: 5.2}
        som+slvq3+lvq2: {5: 5.3, 10: 5.2}
      per_speaker:
        km+skm: {5: 6.0, 10: 5.9}
        som+skm: {5: 5.8, 10: 5.7}
        km+sgpd: {5: 7.1, 10: 6.7}
        som+slvq3: {5: 5.6, 10: 5.5}
        km+skm+sgpd: {5: 6.0, 10: 7.3}
        som+skm+sgpd: {5: 5.8, 10: 7.3}
        som+slvq3+sgpd: {5: 5.6, 10: 7.3}
        km+skm+lvq2: {5: 6.0, 10: 5.5}
        som+skm+lvq2: {5: 5.8, 10: 5.5}
        som+slvq3+lvq2: {5: 5.6, 10: 5.4}
  feature_contents:
    paper_order: 11
    title: "Table III: the feature vectors"
    from: vectors
    table: tables.features.context_vectors
    params: {vectors: "${feature_vectors}"}
  vectors:
    paper_order: 12
    title: "Table IV: error rates and recognition times of the feature vectors"
    caption: Five epochs of segmental LVQ3 after SOM. Times are on <corpus.main>, and its errors on 200 utterances.
    from: vectors
    rows: vector
    columns: task
    paper:
      basic: {main: 5.5, per_speaker: 7.7}
      delta21: {main: 4.7, per_speaker: 6.8}
      delta42: {main: 4.0, per_speaker: 6.4}
      context80: {main: 3.6, per_speaker: 5.3}
      context105: {main: 3.4, per_speaker: 5.3}
    beside:
      - from: vector_costs
        measure: time_factor
        paper: {basic: 1.0, delta21: 1.3, delta42: 1.8, context80: 1.7, context105: 1.8}
  sizes:
    paper_order: 13
    title: "Table V: error rates and recognition times of the codebook sizes"
    caption: Basic features, and 200 utterances of <corpus.main>. The paper's codebooks have 24, 70 and 140 Gaussians.
    from: sizes
    rows: size
    columns: task
    paper:
      small: {main: 6.9, per_speaker: 9.8}
      baseline: {main: 5.5, per_speaker: 7.7}
      large: {main: 5.2, per_speaker: 7.3}
    beside:
      - {from: size_costs, measure: time_factor, paper: {small: 0.5, baseline: 1.0, large: 1.8}}
  searches:
    title: The search along the map, against the exact search for the 3 nearest Gaussians
    caption: >-
      All models have had five epochs of segmental LVQ3. The searches along the map take a whole distance at a time,
      so the complete search of every frame is their baseline.
      The climb starts from the last frame's winner. Probes are further starting points, which take
      turns. K-means codebooks have no map, and shuffling takes the map from the SOM's without changing the model.
    from: searches
    rows: [origin, search]
    against: {search: exact}
    beside: [{from: search_costs, measure: [time_factor, frame_microseconds, distances]}]
  lengths:
    paper_order: 14
    title: "Section 4.7: error rates with and without the errors of length"
    caption: >-
      Context80 features, and five epochs of segmental LVQ3 after SOM. Each phoneme's threshold of duration comes from
      the training set. The two columns are equal for a lexicon without long phonemes, such as GRID's.
    from: lengths
    rows: task
    columns: lengths
    paper: {main: {counted: 3.4, ignored: 1.9}, per_speaker: {counted: 5.3, ignored: 3.5}}
  draws:
    title: "Section 4.7: ten random initialisations of som+slvq3"
    caption: Basic features. In the paper one initialisation in ten differed from the others.
    from: draws
    table: tables.convergence.seed_tests
    params: {series: draw}
  effort:
    title: "Section 2.5: the cost of initialisation"
    from: effort
    rows: work
    measure: distances
    headings: {distances: Distances computed (millions)}
  converged:
    study: true
    title: "Diagnostic: a map against k-means with equal work, and with ten iterations"
    caption: Basic features, and segmental k-means for so many epochs.
    from: converged
    where: {epoch: [1, 3, 5]}
    rows: start
    columns: epoch
    labels: {start: {converged: "KM, ten iterations"}}
  rates:
    study: true
    title: Dev errors, which choose each fold's learning rates
    from: rates
    rows: [tuned, task, fold]
    columns: rate
    intervals: false
  same_start:
    study: true
    title: "Diagnostic: the trainers from either initialisation, after five epochs"
    caption: Context80 features. The tests are against segmental k-means from the same initialisation.
    from: same_start
    where: {epoch: 5}
    rows: [start, trainer]
    against: {trainer: skm}
  quality:
    study: true
    title: "Diagnostic: the codebooks before and after segmental k-means"
    caption: >-
      On training frames. Distortion is the scatter about the nearest means, as a share of that
      about the phonemes' means. A frame is ordered if its two nearest Gaussians are neighbours
      on the map.
    from: quality
    rows: [start, moment]
    measure: [distortion, ordered, used]
    digits: 1

figures:
  cepstra:
    paper_order: 1
    title: "Figure 2: cepstra of a test utterance, with its aligned phonemes"
    from: example
    plot: figures.codebooks.aligned_cepstra
    publish_from: demo
  starts:
    paper_order: 5
    title: "Figure 3: segmental k-means after each initialisation"
    caption: >-
      The limit is the highest error rate that the matched-pairs test cannot tell from the lowest.
      The four initialisations are those of the paper's figure, and its values are from table I. On 200 test utterances.
    from: starts
    where: {task: main, start: [som, km, knn, som+lvq3]}
    plot: figures.convergence.learning_curves
    params:
      series: start
      names: *starts
      y_label: *error_rate
      paper: {som: {3: 6.0, 5: 5.8}, km: {3: 6.4, 5: 6.0}, knn: {3: 7.0, 5: 6.3}, som+lvq3: {3: 6.1, 5: 5.7}}
  training:
    paper_order: 6
    title: "Figure 4: segmental LVQ3, k-means and GPD, <corpus.main>"
    caption: On 200 test utterances of the first fold, with one seed. The paper's values are from table II.
    from: training_curves
    where: {task: main, system: [km+skm, km+sgpd, som+slvq3]}
    kind: lines
    x: epoch
    series: system
    paper: {km+skm: {5: 6.2, 10: 6.1}, km+sgpd: {5: 5.8, 10: 5.6}, som+slvq3: {5: 5.3, 10: 5.3}}
  pruning:
    paper_order: 9
    title: "Figure 5: error rates with the K nearest Gaussians"
    caption: On 200 test utterances. The paper's values are from table V. Its curves are lowest at a K of 2, 2 and 5, and then rise.
    from: pruning
    kind: lines
    x: nearest
    series: size
    paper: {small: {3: 6.9}, baseline: {3: 5.5}, large: {3: 5.2}}
  pruning_costs:
    paper_order: 10
    title: "Figure 5: recognition times with the K nearest Gaussians"
    caption: >-
      Against K = 3 with ${model.mixtures} Gaussians, from ready features, and by partial distances.
      The paper's values are from table V.
    from: pruning_costs
    kind: lines
    measure: time_factor
    x: nearest
    series: size
    log_y: true
    paper: {small: {3: 0.5}, baseline: {3: 1.0}, large: {3: 1.8}}
  map:
    study: true
    title: One phoneme's codebook
    caption: >-
      Above, the Gaussians' means among the phoneme's frames, with neighbours on the map joined.
      Below, the map laid flat.
    from: maps
    plot: figures.codebooks.maps
    params: {label: view, names: {som: SOM, trained: SOM after LVQ3, km: k-means}}
  scarce:
    study: true
    title: "Diagnostic: the two initialisations with a fifth of the training data"
    caption: Basic features, segmental k-means, and three random initialisations of each, in the first fold.
    from: scarce
    kind: lines
    x: epoch
    series: start
  training_errors:
    study: true
    title: "Diagnostic: errors on the training set"
    caption: Counted during each epoch of a discriminative trainer.
    from: history
    where: {system: [km+sgpd, som+slvq3, som+slvq3+sgpd, som+slvq3+lvq2]}
    kind: lines
    measure: train_error
    x: epoch
    series: system

claims:
  som_converges_faster:
    text: After three epochs, a SOM initialisation has fewer errors than a k-means initialisation.
    from: all_starts
    where: {task: main, epoch: 3, vector: basic}
    system: {start: som}
    baseline: {start: km}
    paper: {baseline: 6.4, system: 6.0}
    diagnostic: &map_diagnostic >-
      A well-trained map is ordered where k-means is not, and pays for that with distortion, which
      training must then remove. If its smoothing helps only where data is scarce, it should
      lead with a fifth of the training data.
    see: [quality, map, scarce]
  som_converges_faster_verification:
    text: The same holds for context vectors on <corpus.per_speaker>.
    from: all_starts
    where: {task: per_speaker, epoch: 3}
    system: {start: som}
    baseline: {start: km}
    paper: {baseline: 6.3, system: 5.8}
    diagnostic: *map_diagnostic
    see: [quality, map, scarce]
  som_with_context:
    text: With context vectors, a SOM initialisation is ahead after three epochs. One split's test results suggested this.
    origin: ours
    from: all_starts
    where: {task: main, vector: context80}
    system: {start: som}
    baseline: {start: km}
    see: all_starts
  som_with_scarce_data:
    text: So it is with a fifth of the training data. One split's test results suggested this too.
    origin: ours
    from: all_scarce
    where: {task: main}
    system: {start: som}
    baseline: {start: km}
    see: scarce
  maps_are_cheap:
    text: Training the maps is no more work than one epoch of Viterbi training.
    kind: lower
    from: effort
    measure: distances
    headings: {distances: Distances computed (millions)}
    system: {work: maps}
    baseline: {work: epoch}
    exact: true
    see: effort
  som_beats_converged_k_means:
    text: After three epochs, a SOM initialisation also beats k-means that had ten iterations.
    origin: ours
    from: all_starts
    where: {task: main, vector: basic}
    system: {start: som}
    baseline: {start: converged}
    diagnostic: *map_diagnostic
    see: [converged, quality]
  lvq3_beats_k_means:
    text: After five epochs, segmental LVQ3 from SOM beats segmental k-means from k-means.
    from: all_training
    where: {task: main, epoch: 5}
    system: som+slvq3
    baseline: km+skm
    paper: {baseline: 6.2, system: 5.3}
    diagnostic: &trainer_diagnostic >-
      The paper's comparison changes the initialisation and the trainer at once; the table of trainers from
      either initialisation separates them. A working discriminative trainer lowers the errors on the training set.
    see: [same_start, training_errors]
  lvq3_beats_k_means_from_som:
    text: From the same SOM initialisation, five epochs of segmental LVQ3 beat segmental k-means.
    from: all_training
    where: {task: main, epoch: 5}
    system: som+slvq3
    baseline: som+skm
    paper: {baseline: 5.5, system: 5.3}
    diagnostic: *trainer_diagnostic
    see: [same_start, training_errors]
  lvq3_beats_gpd:
    text: After five epochs, segmental LVQ3 from SOM beats segmental GPD from k-means.
    from: all_training
    where: {task: main, epoch: 5}
    system: som+slvq3
    baseline: km+sgpd
    paper: {baseline: 5.8, system: 5.3}
    diagnostic: *trainer_diagnostic
    see: [same_start, training_errors]
  lvq3_beats_gpd_verification:
    text: The same holds on <corpus.per_speaker>.
    from: all_training
    where: {task: per_speaker, epoch: 5}
    system: som+slvq3
    baseline: km+sgpd
    paper: {baseline: 7.1, system: 5.6}
    diagnostic: The paper gives no rate for GPD, and the result may depend on it.
    see: [rates, training_errors]
  lvq3_beats_k_means_verification:
    text: On <corpus.per_speaker>, segmental LVQ3 from SOM beats segmental k-means from k-means.
    from: all_training
    where: {task: per_speaker, epoch: 5}
    system: som+slvq3
    baseline: km+skm
    paper: {baseline: 6.0, system: 5.6}
    diagnostic: *trainer_diagnostic
    see: [training_errors]
  chaining_is_best:
    text: Segmental LVQ3 followed by GPD beats ten epochs of any one trainer.
    from: all_training
    where: {task: main, epoch: 10}
    system: som+slvq3+sgpd
    baseline: [som+slvq3, km+sgpd, som+skm, km+skm]
    size: {reduction: 9.4}   # 5.3 to 4.8, the least of the paper's four
    diagnostic: >-
      The second trainer should lower the training errors that the first left. If it does and the
      test errors stay, the limit is the data and not the trainer.
    see: [training_errors]
  corrective_tuning_helps:
    text: Corrective tuning lowers the errors that segmental k-means leaves.
    from: all_training
    where: {task: main, system: km+skm+lvq2}
    system: {epoch: 10}
    baseline: {epoch: 5}
    paper: {baseline: 6.2, system: 5.6}
    diagnostic: Tuning that works lowers the errors on the training set.
    see: [training_errors]
  few_gaussians_suffice:
    text: The 3 nearest Gaussians lose less than half a point against all, at each codebook size.
    kind: no_worse
    margin: 0.5
    from: all_models
    where: {vector: basic}
    each: size
    system: {nearest: 3}
    baseline: {nearest: all}
    diagnostic: >-
      The curves should level off as K grows. An interval wider than the margin means that the
      test set is too small to tell.
    see: [pruning]
  few_gaussians_are_better:
    text: The 3 nearest Gaussians even make fewer errors than all, at each codebook size.
    from: all_models
    where: {vector: basic}
    each: size
    system: {nearest: 3}
    baseline: {nearest: all}
    diagnostic: Flat curves mean that the further Gaussians add too little to change a decision.
    see: [pruning]
  map_search_is_faster:
    text: The search along the map, with a complete search every second frame, takes less time than a complete search.
    kind: lower
    from: search_costs
    where: {origin: som}
    measure: time_factor
    work: distances
    samples: repeat
    system: {search: every2}
    baseline: {search: every1}
    diagnostic: A climb should reach a local optimum in a few steps. It does so without a map too.
    see: [searches]
  map_guides_search: &map_guides
    text: The map is what guides the climb, which makes fewer errors than in codebooks without one.
    from: all_searches
    where: {task: main, search: climb}
    system: {origin: som}
    baseline: [{origin: shuffled}, {origin: km}]
    diagnostic: Training has no neighbourhood, so it destroys a part of the map's order.
    see: [searches, quality]
  map_guides_periodic_search:
    <<: *map_guides
    text: The map still helps if every second frame has a complete search.
    origin: ours
    where: {task: main, search: every2}
  map_search_is_accurate:
    text: With that complete search, the climb loses less than a point against the exact one.
    origin: ours
    kind: no_worse
    margin: 1
    from: all_searches
    where: {task: main, origin: som}
    system: {search: every2}
    baseline: {search: exact}
    diagnostic: Between two complete searches the climb can stay in a local optimum.
    see: [searches]
  context_helps:
    text: Context vectors cut the errors.
    from: all_models
    where: {task: main, size: baseline, nearest: 3}
    system: {vector: context105}
    baseline: {vector: basic}
    paper: {baseline: 5.5, system: 3.4}
    size: {reduction: 40}
    diagnostic: Deltas, which hold less of the context, should bring a part of the gain.
    see: [vectors]
  larger_codebooks_help:
    text: The largest codebooks make fewer errors than the smallest.
    from: all_models
    where: {task: main, vector: basic, nearest: 3}
    system: {size: large}
    baseline: {size: small}
    paper: {baseline: 6.9, system: 5.2}
    diagnostic: The middle size shows where the gain ends.
    see: [sizes]
