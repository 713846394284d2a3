# One voice repeats a list of Finnish words, which are spelled as they sound.
stage: corpora.synthetic.demo.synthesize_corpus
source: false
name: demo_finnish
vocabulary: [johdosta, aurinko, hevonen, ikkuna, joulu, kaupunki, leipä, metsä, nainen, opettaja,
             perhe, rakennus, sydän, talvi, ulkona, vesi, ystävä, äiti, öljy, hyvä, järvi, koira,
             lumi, marja, numero, omena, pöytä, ranta, sauna, tyttö, vihreä, yö, lehdet, kylmä,
             puhelin, sade, työ, väri, muodostua, löytö]
language: fi
speakers: 1
takes: 8
split: dependent
dev_fraction: 0.2
test_fraction: 0.375
lexicon: letters
words_per_minute: 130
variation: 2.5
snr: 12
silence: 0.06
seed: 0
