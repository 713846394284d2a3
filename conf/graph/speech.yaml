# The corpus's audio. A dev or test set that it lacks is held out of the training set.
speech:
  stage: corpora.media.speech.load_speech
  inputs: {corpus: corpus}
