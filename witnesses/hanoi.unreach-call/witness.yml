- entry_type: invariant_set
  metadata:
    format_version: '2.1'
    uuid: '1d10d627-b904-4b2a-8892-180e7eba1b80'
    creation_time: '2026-12-27T14:02:02Z'
    producer: {name: chora, version: '0.1.0'}
    task:
      input_files: ['sv-benchmarks-subset/recursive-paper/hanoi.c']
      input_file_hashes: {'sv-benchmarks-subset/recursive-paper/hanoi.c': '98ef2265af9fe5c5d745b9693a96a7c39c2a69cf0c35afb3537573f260947421'}
      specification: 'CHECK( init(main()), LTL(G ! call(reach_error())) )'
      data_model: ILP32
      language: C
  content:
    - contract:
        type: function_contract
        location: {file_name: 'sv-benchmarks-subset/recursive-paper/hanoi.c', line: 13, column: 1, function: 'move_tower'}
        requires: 'disks >= 0'
        ensures: 'disks <= 32 && 2LL * \at(moves, Old) + (1LL << (disks + 1)) <= 2LL * moves + 2 && (disks >= 33 || 2LL * moves <= 2LL * \at(moves, Old) + (1LL << (disks + 1)) - 2)'
        format: ext_c_expression
    - contract:
        type: function_contract
        location: {file_name: 'sv-benchmarks-subset/recursive-paper/hanoi.c', line: 20, column: 1, function: 'moves_for'}
        requires: '1'
        ensures: 'disks >= -1 && ((\result == 0 && disks < 0) || (disks >= 0 && disks <= 31 && (1LL << disks) == \result + 1LL))'
        format: ext_c_expression
