- entry_type: violation_sequence
  metadata:
    format_version: '2.1'
    uuid: 'b566eb05-c723-497e-8599-a9234a700454'
    creation_time: '2026-12-25T04:13:10Z'
    producer: {name: chora, version: '0.1.0'}
    task:
      input_files: ['sv-benchmarks-subset/recursive-arithmetic/addition-broken.c']
      input_file_hashes: {'sv-benchmarks-subset/recursive-arithmetic/addition-broken.c': '3a62a1bdd2df929ce21c11bd93acc3e6b0cd965cdda3eccae515f87f608e669c'}
      specification: 'CHECK( init(main()), LTL(G ! call(reach_error())) )'
      data_model: ILP32
      language: C
  content:
    - segment:
        - waypoint:
            type: function_return
            action: follow
            location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/addition-broken.c', line: 16, column: 33, function: 'main'}
            constraint: {value: '\result == 0', format: ext_c_expression}
    - segment:
        - waypoint:
            type: function_return
            action: follow
            location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/addition-broken.c', line: 18, column: 33, function: 'main'}
            constraint: {value: '\result == 1', format: ext_c_expression}
    - segment:
        - waypoint:
            type: target
            action: follow
            location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/addition-broken.c', line: 8, column: 59, function: '__VERIFIER_assert'}
