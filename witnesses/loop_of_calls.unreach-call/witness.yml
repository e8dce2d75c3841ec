- entry_type: invariant_set
  metadata:
    format_version: '2.1'
    uuid: '86f75fcc-47d2-4bf5-85c0-12808e5ed56f'
    creation_time: '2026-12-25T04:13:11Z'
    producer: {name: chora, version: '0.1.0'}
    task:
      input_files: ['sv-benchmarks-subset/recursive-arithmetic/loop_of_calls.c']
      input_file_hashes: {'sv-benchmarks-subset/recursive-arithmetic/loop_of_calls.c': '62316a29ca1d2a564cac72648c472e5864382f28b3529ed7f76406fe08d11641'}
      specification: 'CHECK( init(main()), LTL(G ! call(reach_error())) )'
      data_model: ILP32
      language: C
  content:
    - contract:
        type: function_contract
        location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/loop_of_calls.c', line: 11, column: 1, function: 'twice'}
        requires: '1'
        ensures: '\result == 2LL * n'
        format: ext_c_expression
    - invariant:
        type: loop_invariant
        location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/loop_of_calls.c', line: 19, column: 3, function: 'main'}
        value: '(long long)i * i == total && (i < n || (long long)n * n == total)'
        format: c_expression
