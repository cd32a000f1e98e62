from asr_rescore.cli import main

main()
