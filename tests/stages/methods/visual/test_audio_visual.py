from hmmlab.stages.corpora.media.speech import load_speech
from hmmlab.stages.corpora.noise.mixing import add_noise
from hmmlab.stages.corpora.synthetic.drawn_face import synthesize_talking_face
from hmmlab.stages.decoding.decode import error_rate, recognize
from hmmlab.stages.features.deltas import add_deltas
from hmmlab.stages.features.mfcc import mfcc
from hmmlab.stages.graph.grammar import Grammar
from hmmlab.stages.initialization.endpoints import segment_between_endpoints
from hmmlab.stages.initialization.flat_start import flat_start
from hmmlab.stages.initialization.kmeans import init_kmeans
from hmmlab.stages.initialization.segmentation import segment
from hmmlab.stages.methods.streams.exponent_curves import first_exponent
from hmmlab.stages.methods.streams.exponents import balance_exponents, train_exponents
from hmmlab.stages.methods.streams.initialization import fuse_models
from hmmlab.stages.methods.visual.mouths import find_mouths
from hmmlab.stages.methods.visual.wavelets import join_streams, wavelet_features
from hmmlab.stages.training.em import train

SPEECH = {
    "vocabulary": ["b", "f", "o", "r"], "speakers": 1, "takes": 24, "min_words": 2, "max_words": 2,
    "split": "dependent", "dev_fraction": 0.25, "test_fraction": 0.25,
}  # fmt: skip


def test_the_mouth_takes_over_when_the_sound_is_drowned():
    corpus, grammar = (
        synthesize_talking_face(SPEECH, sloppiness=0.03),
        Grammar(insertion_penalty=-60),
    )
    speech = load_speech(corpus)
    clean, noisy = (add_deltas(mfcc(add_noise(speech, "speech", snr))) for snr in (None, -5))
    visual = add_deltas(wavelet_features(find_mouths(corpus), clean), window=4)
    flat = flat_start(clean, "words", 5, 1)
    audio_model = train(init_kmeans(flat, clean, segment_between_endpoints(flat, clean)), clean)
    visual_model = init_kmeans(flat, visual, segment(audio_model, clean))

    def trained(audio):
        both = join_streams(audio, visual)
        start = balance_exponents(fuse_models(audio_model, visual_model, both), both)
        return train_exponents(start, both, grammar, rate=1, epochs=4, split="dev"), both

    def errors(model, features):
        return error_rate(features, recognize(model, features, grammar), "test")

    in_quiet, in_noise = trained(clean), trained(noisy)
    assert first_exponent(in_noise[0]) < first_exponent(in_quiet[0]) - 0.2
    assert errors(*in_noise) < errors(audio_model, noisy) / 2
