title: Baseline recogniser
summary: >-
  By default: MFCCs with two derivatives, and diagonal GMMs grown from a flat start by
  Baum-Welch. The run's config.yaml has any other choice. The units are phones if the corpus has
  a lexicon, and words otherwise. Connected speech is decoded with a word loop whose insertion
  penalty is chosen on the dev set.
