- entry_type: invariant_set
  metadata:
    format_version: '2.1'
    uuid: 'a612f64b-5e72-4ce0-8885-5e42f7a3c760'
    creation_time: '2026-12-25T04:13:12Z'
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
    - invariant:
        type: location_transition_invariant
        location: {file_name: 'sv-benchmarks-subset/recursive-paper/ackermann.c', line: 12, column: 3, function: 'ackermann'}
        value: '(\at(m, AnyPrev) >= 0 && m < \at(m, AnyPrev)) || (\at(n, AnyPrev) >= 0 && n < \at(n, AnyPrev) && (m < 0 || m <= \at(m, AnyPrev)))'
        format: ext_c_expression
