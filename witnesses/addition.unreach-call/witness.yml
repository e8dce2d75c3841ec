- entry_type: invariant_set
  metadata:
    format_version: '2.1'
    uuid: '86f789f0-1a71-4cd3-8c5d-af8d5047a2e5'
    creation_time: '2026-12-25T04:13:10Z'
    producer: {name: chora, version: '0.1.0'}
    task:
      input_files: ['sv-benchmarks-subset/recursive-arithmetic/addition.c']
      input_file_hashes: {'sv-benchmarks-subset/recursive-arithmetic/addition.c': '7d5c783e046cf14c0ebd96036f8c5f38521049a3fc2754cea5cfae5f39e8f2b4'}
      specification: 'CHECK( init(main()), LTL(G ! call(reach_error())) )'
      data_model: ILP32
      language: C
  content:
    - contract:
        type: function_contract
        location: {file_name: 'sv-benchmarks-subset/recursive-arithmetic/addition.c', line: 11, column: 1, function: 'add'}
        requires: '1'
        ensures: '\result == (long long)a + b'
        format: ext_c_expression
