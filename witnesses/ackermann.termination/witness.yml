- entry_type: invariant_set
  metadata:
    format_version: '2.1'
    uuid: '89cdd860-050d-4eea-87e5-a5bc1e737840'
    creation_time: '2026-12-29T04:54:48Z'
    producer: {name: chora, version: '0.1.0'}
    task:
      input_files: ['sv-benchmarks-subset/recursive-paper/ackermann.c']
      input_file_hashes: {'sv-benchmarks-subset/recursive-paper/ackermann.c': '6bb45fc885342e1d7f03923d8dd6a75533453e87153abdde26afda93820a7006'}
      specification: 'CHECK( init(main()), LTL(F end) )'
      data_model: ILP32
      language: C
  content:
    - contract:
        type: function_contract
        location: {file_name: 'sv-benchmarks-subset/recursive-paper/ackermann.c', line: 11, column: 1, function: 'ackermann'}
        requires: 'm >= 0 && n >= 0'
        ensures: '\result >= 0'
        format: ext_c_expression
#chora - entry_type: invariant_set
#chora   metadata:
#chora     format_version: '2.1'
#chora     uuid: '476e0b7f-8076-47c8-8f0a-5fe3d63a8f14'
#chora     creation_time: '2026-12-29T04:54:48Z'
#chora     producer: {name: chora, version: '0.1.0'}
#chora     task:
#chora       input_files: ['sv-benchmarks-subset/recursive-paper/ackermann.c']
#chora       input_file_hashes: {'sv-benchmarks-subset/recursive-paper/ackermann.c': '6bb45fc885342e1d7f03923d8dd6a75533453e87153abdde26afda93820a7006'}
#chora       specification: 'CHECK( init(main()), LTL(F end) )'
#chora       data_model: ILP32
#chora       language: C
#chora   content:
#chora     - invariant:
#chora         type: location_transition_invariant
#chora         location: {file_name: 'sv-benchmarks-subset/recursive-paper/ackermann.c', line: 12, column: 3, function: 'ackermann'}
#chora         value: '(\at(m, AnyPrev) >= 0 && m < \at(m, AnyPrev)) || (\at(n, AnyPrev) >= 0 && n < \at(n, AnyPrev) && (m < 0 || m <= \at(m, AnyPrev)))'
#chora         format: ext_c_expression
