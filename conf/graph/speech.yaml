# The corpus's sound, with the splits that it lacks held out of training.
speech:
  stage: corpora.media.speech.load_speech
  inputs: {corpus: corpus}
